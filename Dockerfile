# docs/operator.md, "In a container", says how to run it.
ARG BASE=python:3.12-slim

FROM ${BASE} AS build
WORKDIR /src
COPY . .
RUN python3 -m venv /opt/mmbot \
    && /opt/mmbot/bin/pip install --no-cache-dir --constraint constraints.txt '.[postgres]'

FROM ${BASE}
RUN useradd --uid 10001 --home-dir /data --no-create-home --shell /usr/sbin/nologin mmbot \
    && install -d -o mmbot -g mmbot -m 750 /data
COPY --from=build /opt/mmbot /opt/mmbot
ENV PATH=/opt/mmbot/bin:/usr/local/bin:/usr/bin:/bin
USER 10001
# The desk file is /data/desk.toml, so its state folder is on the volume too.
WORKDIR /data
VOLUME /data
HEALTHCHECK --interval=30s --timeout=15s --start-period=30s \
    CMD ["mmbot", "health", "--config", "/data/desk.toml"]
# No shell stands in between, so SIGTERM reaches the daemon and it withdraws its quotes.
ENTRYPOINT ["mmbot"]
CMD ["run", "--config", "/data/desk.toml"]
