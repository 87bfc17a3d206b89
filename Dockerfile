FROM python:3.12-slim AS build
COPY . /source
RUN python -m venv /opt/flowcouple && /opt/flowcouple/bin/pip install --no-cache-dir "/source[all]"

FROM python:3.12-slim
COPY --from=build /opt/flowcouple /opt/flowcouple
RUN useradd --uid 10001 --no-create-home flowcouple && install -d -o flowcouple /data
ENV PATH=/opt/flowcouple/bin:$PATH FMC_HOST=0.0.0.0
USER 10001
WORKDIR /data
EXPOSE 8000
HEALTHCHECK --interval=5s --timeout=5s --start-period=30s CMD ["python", "-m", "fmc_lib.probe"]
ENTRYPOINT ["fmc"]
CMD ["--help"]
