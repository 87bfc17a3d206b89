CREATE TABLE alembic_version (
	version_num VARCHAR(32) NOT NULL,
	CONSTRAINT alembic_version_pkc PRIMARY KEY (version_num)
);
INSERT INTO "alembic_version" VALUES('tso_0007');
CREATE TABLE auctions (
	id TEXT NOT NULL,
	definition TEXT NOT NULL,
	state TEXT NOT NULL,
	closes_at DOUBLE,
	PRIMARY KEY (id)
);
CREATE TABLE capacity_changes (
	day TEXT NOT NULL,
	id TEXT NOT NULL,
	number INTEGER NOT NULL,
	at DOUBLE NOT NULL,
	change TEXT NOT NULL,
	stage INTEGER,
	PRIMARY KEY (day, id),
	FOREIGN KEY(day) REFERENCES auctions (id)
);
CREATE TABLE corrections_due (
	day TEXT NOT NULL,
	changes INTEGER NOT NULL,
	PRIMARY KEY (day),
	FOREIGN KEY(day) REFERENCES auctions (id)
);
CREATE TABLE decisions (
	day TEXT NOT NULL,
	market TEXT NOT NULL,
	number INTEGER NOT NULL,
	firm BOOLEAN NOT NULL,
	content TEXT,
	PRIMARY KEY (day, market, number),
	FOREIGN KEY(day) REFERENCES auctions (id)
);
CREATE TABLE figures (
	day TEXT NOT NULL,
	kind TEXT NOT NULL,
	"key" TEXT NOT NULL,
	period INTEGER NOT NULL,
	names TEXT NOT NULL,
	value DOUBLE NOT NULL,
	PRIMARY KEY (day, kind, "key", period),
	FOREIGN KEY(day) REFERENCES auctions (id)
);
CREATE TABLE grid_models (
	digest TEXT NOT NULL,
	model TEXT NOT NULL,
	PRIMARY KEY (digest)
);
CREATE TABLE grids (
	name TEXT NOT NULL,
	digest TEXT NOT NULL,
	PRIMARY KEY (name),
	FOREIGN KEY(digest) REFERENCES grid_models (digest)
);
CREATE TABLE history (
	life BIGINT NOT NULL,
	version BIGINT NOT NULL,
	at DOUBLE NOT NULL,
	doubts TEXT NOT NULL,
	PRIMARY KEY (life)
);
INSERT INTO "history" VALUES(0,0,0.0,'[]');
CREATE TABLE ledger (
	subject TEXT NOT NULL,
	number INTEGER NOT NULL,
	entry TEXT NOT NULL,
	role TEXT NOT NULL,
	name TEXT NOT NULL,
	item TEXT NOT NULL,
	cents BIGINT NOT NULL,
	reason TEXT, deliveries BLOB,
	PRIMARY KEY (subject, number),
	FOREIGN KEY(subject) REFERENCES settlements (subject)
);
CREATE TABLE movements (
	id INTEGER NOT NULL,
	cause TEXT NOT NULL,
	holder TEXT NOT NULL,
	source TEXT NOT NULL,
	sink TEXT NOT NULL,
	product TEXT NOT NULL,
	use TEXT NOT NULL,
	begins BIGINT NOT NULL,
	ends BIGINT NOT NULL,
	megawatts DOUBLE NOT NULL,
	PRIMARY KEY (id)
);
CREATE TABLE nomination_closures (
	auction TEXT NOT NULL,
	PRIMARY KEY (auction)
);
CREATE TABLE offers (
	day TEXT NOT NULL,
	market TEXT NOT NULL,
	number INTEGER NOT NULL,
	participant TEXT NOT NULL,
	id TEXT NOT NULL,
	period INTEGER,
	withdrawn BOOLEAN NOT NULL,
	content TEXT NOT NULL,
	PRIMARY KEY (day, market, number),
	FOREIGN KEY(day) REFERENCES auctions (id)
);
CREATE TABLE publications (
	kind TEXT NOT NULL,
	subject TEXT NOT NULL,
	version INTEGER NOT NULL,
	details TEXT NOT NULL,
	content TEXT NOT NULL,
	basis TEXT,
	PRIMARY KEY (kind, subject, version)
);
CREATE TABLE receipts (
	"key" TEXT NOT NULL,
	request TEXT NOT NULL,
	receipt TEXT NOT NULL, at DOUBLE,
	PRIMARY KEY ("key")
);
CREATE TABLE results (
	auction TEXT NOT NULL,
	attempt INTEGER NOT NULL,
	result TEXT NOT NULL,
	PRIMARY KEY (auction),
	FOREIGN KEY(auction) REFERENCES auctions (id)
);
CREATE TABLE rights_auctions (
	id TEXT NOT NULL,
	published TEXT NOT NULL, due_at DOUBLE,
	PRIMARY KEY (id)
);
CREATE TABLE rights_bids (
	auction TEXT NOT NULL,
	id TEXT NOT NULL,
	participant TEXT NOT NULL,
	bid TEXT NOT NULL,
	accepted DOUBLE,
	PRIMARY KEY (auction, id),
	FOREIGN KEY(auction) REFERENCES rights_auctions (id)
);
CREATE TABLE schedules (
	auction TEXT NOT NULL,
	attempt INTEGER NOT NULL,
	delivery_day DATE NOT NULL,
	schedules TEXT NOT NULL, turn INTEGER,
	PRIMARY KEY (auction),
	FOREIGN KEY(auction) REFERENCES auctions (id)
);
CREATE TABLE settlements (
	subject TEXT NOT NULL,
	details TEXT, itemised BOOLEAN,
	PRIMARY KEY (subject)
);
CREATE TABLE stage_holders (
	day TEXT NOT NULL,
	auction TEXT NOT NULL,
	PRIMARY KEY (day, auction),
	FOREIGN KEY(day) REFERENCES auctions (id),
	FOREIGN KEY(auction) REFERENCES auctions (id)
);
CREATE TABLE stage_networks (
	day TEXT NOT NULL,
	network TEXT NOT NULL,
	PRIMARY KEY (day),
	FOREIGN KEY(day) REFERENCES auctions (id)
);
CREATE TABLE stages (
	day TEXT NOT NULL,
	stage INTEGER NOT NULL,
	holder TEXT,
	trades BIGINT NOT NULL,
	traded TEXT,
	traded_before TEXT,
	PRIMARY KEY (day),
	FOREIGN KEY(day) REFERENCES auctions (id)
);
CREATE TABLE tokens (
	digest TEXT NOT NULL,
	role TEXT NOT NULL,
	name TEXT NOT NULL,
	issued_at TEXT NOT NULL,
	PRIMARY KEY (digest)
);
CREATE TABLE votes (
	auction TEXT NOT NULL,
	market TEXT NOT NULL,
	number INTEGER NOT NULL,
	attempt INTEGER NOT NULL,
	state TEXT NOT NULL,
	PRIMARY KEY (auction, market, number)
);
CREATE INDEX ix_auctions_state ON auctions (state);
CREATE INDEX ix_schedules_delivery_day ON schedules (delivery_day);
CREATE INDEX ix_movements_cause ON movements (cause);
CREATE INDEX ix_movements_holder ON movements (holder);
CREATE INDEX ix_rights_auctions_due_at ON rights_auctions (due_at);
CREATE INDEX ix_movements_ends ON movements (ends);
CREATE INDEX ix_votes_state ON votes (state);
CREATE INDEX ix_receipts_at ON receipts (at);
