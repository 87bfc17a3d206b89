# A TSO, four exchanges, the coordinator, each with its own PostgreSQL, and a job that runs the demo day.
# There are no default secrets: docs/deploying.md shows how to write them to .env.
name: flowcouple

x-image: &image
  build: .
  read_only: true
  tmpfs: [/tmp]
  cap_drop: [ALL]

x-service: &service
  <<: *image
  restart: unless-stopped
  stop_grace_period: 15s
  healthcheck:
    test: [CMD, python, -m, fmc_lib.probe]
    interval: 5s
    timeout: 5s
    start_period: 30s

x-database: &database
  image: postgres:17-alpine
  restart: unless-stopped
  healthcheck:
    test: [CMD, pg_isready, --host, 127.0.0.1, -U, postgres]
    interval: 2s
    start_period: 30s

services:
  tso:
    <<: *service
    command: [serve, tso]
    volumes: ["tso:/data"]
    depends_on: {tso-db: {condition: service_healthy}}
    environment:
      FMC_NAME: tso
      FMC_DATABASE_URL: postgresql://postgres:${TSO_DATABASE_TOKEN:?}@tso-db/postgres
      FMC_AUDIT_DIRECTORY: /data/audit
      FMC_OPERATOR_TOKEN: ${TSO_OPERATOR_TOKEN:?}
      FMC_PEER_TOKEN: ${TSO_PEER_TOKEN:?}
      FMC_POSITION_SOURCES: >-
        [{"name": "px-north", "url": "http://px-north:8000", "token": "${PX_NORTH_POSITIONS_TOKEN:?}", "zones": ["North"]},
        {"name": "px-east", "url": "http://px-east:8000", "token": "${PX_EAST_POSITIONS_TOKEN:?}", "zones": ["East", "South"]},
        {"name": "px-west", "url": "http://px-west:8000", "token": "${PX_WEST_POSITIONS_TOKEN:?}", "zones": ["West"]},
        {"name": "px-south", "url": "http://px-south:8000", "token": "${PX_SOUTH_POSITIONS_TOKEN:?}", "zones": ["South"]},
        {"name": "coordinator", "url": "http://coordinator:8000", "token": "${COORDINATOR_POSITIONS_TOKEN:?}"}]

  px-north:
    <<: *service
    command: [serve, px]
    volumes: ["px-north:/data"]
    depends_on: {px-north-db: {condition: service_healthy}}
    environment:
      FMC_NAME: px-north
      FMC_DATABASE_URL: postgresql://postgres:${PX_NORTH_DATABASE_TOKEN:?}@px-north-db/postgres
      FMC_AUDIT_DIRECTORY: /data/audit
      FMC_OPERATOR_TOKEN: ${PX_NORTH_OPERATOR_TOKEN:?}
      FMC_PEER_TOKEN: ${PX_NORTH_PEER_TOKEN:?}
      FMC_POSITION_READERS: '[{"token": "${PX_NORTH_POSITIONS_TOKEN:?}", "zones": ["North"]}]'
      FMC_TSO_URL: http://tso:8000
      FMC_COORDINATOR_URL: http://coordinator:8000
      FMC_ZONES: '["North"]'

  px-east:
    <<: *service
    command: [serve, px]
    volumes: ["px-east:/data"]
    depends_on: {px-east-db: {condition: service_healthy}}
    environment:
      FMC_NAME: px-east
      FMC_DATABASE_URL: postgresql://postgres:${PX_EAST_DATABASE_TOKEN:?}@px-east-db/postgres
      FMC_AUDIT_DIRECTORY: /data/audit
      FMC_OPERATOR_TOKEN: ${PX_EAST_OPERATOR_TOKEN:?}
      FMC_PEER_TOKEN: ${PX_EAST_PEER_TOKEN:?}
      FMC_POSITION_READERS: '[{"token": "${PX_EAST_POSITIONS_TOKEN:?}", "zones": ["East", "South"]}]'
      FMC_TSO_URL: http://tso:8000
      FMC_COORDINATOR_URL: http://coordinator:8000
      FMC_EXCHANGE: East
      FMC_ZONES: '["East", "South"]'

  px-west:
    <<: *service
    command: [serve, px]
    volumes: ["px-west:/data"]
    depends_on: {px-west-db: {condition: service_healthy}}
    environment:
      FMC_NAME: px-west
      FMC_DATABASE_URL: postgresql://postgres:${PX_WEST_DATABASE_TOKEN:?}@px-west-db/postgres
      FMC_AUDIT_DIRECTORY: /data/audit
      FMC_OPERATOR_TOKEN: ${PX_WEST_OPERATOR_TOKEN:?}
      FMC_PEER_TOKEN: ${PX_WEST_PEER_TOKEN:?}
      FMC_POSITION_READERS: '[{"token": "${PX_WEST_POSITIONS_TOKEN:?}", "zones": ["West"]}]'
      FMC_TSO_URL: http://tso:8000
      FMC_COORDINATOR_URL: http://coordinator:8000
      FMC_ZONES: '["West"]'

  px-south:
    <<: *service
    command: [serve, px]
    volumes: ["px-south:/data"]
    depends_on: {px-south-db: {condition: service_healthy}}
    environment:
      FMC_NAME: px-south
      FMC_DATABASE_URL: postgresql://postgres:${PX_SOUTH_DATABASE_TOKEN:?}@px-south-db/postgres
      FMC_AUDIT_DIRECTORY: /data/audit
      FMC_OPERATOR_TOKEN: ${PX_SOUTH_OPERATOR_TOKEN:?}
      FMC_PEER_TOKEN: ${PX_SOUTH_PEER_TOKEN:?}
      FMC_POSITION_READERS: '[{"token": "${PX_SOUTH_POSITIONS_TOKEN:?}", "zones": ["South"]}]'
      FMC_TSO_URL: http://tso:8000
      FMC_COORDINATOR_URL: http://coordinator:8000
      FMC_EXCHANGE: South
      FMC_ZONES: '["South"]'

  coordinator:
    <<: *service
    command: [serve, coordinator]
    volumes: ["coordinator:/data"]
    depends_on: {coordinator-db: {condition: service_healthy}}
    environment:
      FMC_NAME: coordinator
      FMC_DATABASE_URL: postgresql://postgres:${COORDINATOR_DATABASE_TOKEN:?}@coordinator-db/postgres
      FMC_AUDIT_DIRECTORY: /data/audit
      FMC_OPERATOR_TOKEN: ${COORDINATOR_OPERATOR_TOKEN:?}
      FMC_POSITION_READERS: >-
        [{"token": "${COORDINATOR_POSITIONS_TOKEN:?}", "zones": ["North", "East", "West", "South"]}]
      FMC_GUARD_EARLY_RUNS: "true"
      FMC_TSOS: >-
        [{"name": "tso", "url": "http://tso:8000", "token": "${TSO_PEER_TOKEN:?}"}]
      FMC_EXCHANGES: >-
        [{"name": "px-north", "url": "http://px-north:8000", "token": "${PX_NORTH_PEER_TOKEN:?}", "zones": ["North"]},
        {"name": "px-east", "url": "http://px-east:8000", "token": "${PX_EAST_PEER_TOKEN:?}",
        "exchange": "East", "zones": ["East", "South"]},
        {"name": "px-west", "url": "http://px-west:8000", "token": "${PX_WEST_PEER_TOKEN:?}", "zones": ["West"]},
        {"name": "px-south", "url": "http://px-south:8000", "token": "${PX_SOUTH_PEER_TOKEN:?}",
        "exchange": "South", "zones": ["South"]}]
    ports: ["127.0.0.1:8000:8000"]

  tso-db:
    <<: *database
    volumes: ["tso-db:/var/lib/postgresql/data"]
    environment:
      POSTGRES_PASSWORD: ${TSO_DATABASE_TOKEN:?}

  px-north-db:
    <<: *database
    volumes: ["px-north-db:/var/lib/postgresql/data"]
    environment:
      POSTGRES_PASSWORD: ${PX_NORTH_DATABASE_TOKEN:?}

  px-east-db:
    <<: *database
    volumes: ["px-east-db:/var/lib/postgresql/data"]
    environment:
      POSTGRES_PASSWORD: ${PX_EAST_DATABASE_TOKEN:?}

  px-west-db:
    <<: *database
    volumes: ["px-west-db:/var/lib/postgresql/data"]
    environment:
      POSTGRES_PASSWORD: ${PX_WEST_DATABASE_TOKEN:?}

  px-south-db:
    <<: *database
    volumes: ["px-south-db:/var/lib/postgresql/data"]
    environment:
      POSTGRES_PASSWORD: ${PX_SOUTH_DATABASE_TOKEN:?}

  coordinator-db:
    <<: *database
    volumes: ["coordinator-db:/var/lib/postgresql/data"]
    environment:
      POSTGRES_PASSWORD: ${COORDINATOR_DATABASE_TOKEN:?}

  demo:
    <<: *image
    command: [demo, --deployed, --report, /data/fmc-demo.html]
    volumes: ["demo:/data"]
    healthcheck: {disable: true}
    environment:
      FMC_SERVICES: >-
        [{"role": "tso", "name": "tso", "url": "http://tso:8000",
        "token": "${TSO_OPERATOR_TOKEN:?}"},
        {"role": "px", "name": "px-north", "url": "http://px-north:8000",
        "token": "${PX_NORTH_OPERATOR_TOKEN:?}", "zones": ["North"]},
        {"role": "px", "name": "px-east", "url": "http://px-east:8000",
        "token": "${PX_EAST_OPERATOR_TOKEN:?}", "exchange": "East", "zones": ["East", "South"]},
        {"role": "px", "name": "px-west", "url": "http://px-west:8000",
        "token": "${PX_WEST_OPERATOR_TOKEN:?}", "zones": ["West"]},
        {"role": "px", "name": "px-south", "url": "http://px-south:8000",
        "token": "${PX_SOUTH_OPERATOR_TOKEN:?}", "exchange": "South", "zones": ["South"]},
        {"role": "coordinator", "name": "coordinator", "url": "http://coordinator:8000",
        "token": "${COORDINATOR_OPERATOR_TOKEN:?}"}]
    depends_on:
      tso: {condition: service_healthy}
      px-north: {condition: service_healthy}
      px-east: {condition: service_healthy}
      px-west: {condition: service_healthy}
      px-south: {condition: service_healthy}
      coordinator: {condition: service_healthy}

volumes:
  tso:
  px-north:
  px-east:
  px-west:
  px-south:
  coordinator:
  demo:
  tso-db:
  px-north-db:
  px-east-db:
  px-west-db:
  px-south-db:
  coordinator-db:
