# A practice desk with a hot standby: the simulated exchange, PostgreSQL and two daemons.
#   export POSTGRES_PASSWORD=$(openssl rand -hex 16)
#   docker compose -f deploy/compose-standby.yaml up --build
#   docker compose -f deploy/compose-standby.yaml exec b mmbot status --config desk.toml
#   docker compose -f deploy/compose-standby.yaml exec b mmbot ctl --config desk.toml handover
# It is one machine and one database, so it shows a takeover and survives nothing.
# docs/standby.md says what a real desk needs. This file has not been run under Docker.
name: mmbot-standby

x-mmbot: &mmbot
  build: ..
  volumes: ["desk:/data"]
  read_only: true
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]

x-daemon: &daemon
  <<: *mmbot
  network_mode: service:sim  # the simulator listens on loopback only
  depends_on:
    sim: {condition: service_started}
    postgres: {condition: service_healthy}
  restart: on-failure
  stop_grace_period: 2m

x-environment: &environment
  MMBOT_JOURNAL__URL: postgresql://mmbot:${POSTGRES_PASSWORD:?see the first lines}@postgres/mmbot
  MMBOT_WEB__HOST: 0.0.0.0

services:
  desk-file:
    <<: *mmbot
    entrypoint: [sh, -c, "test -e desk.toml || mmbot init --practice"]
    healthcheck: {disable: true}

  postgres:
    image: postgres:15
    environment:
      POSTGRES_USER: mmbot
      POSTGRES_PASSWORD: ${POSTGRES_PASSWORD:?see the first lines}
    volumes: ["journal:/var/lib/postgresql/data"]
    healthcheck:
      test: [CMD, pg_isready, --host=127.0.0.1, --username=mmbot]
      interval: 2s
      retries: 30
    restart: unless-stopped

  sim:
    <<: *mmbot
    command: [sim, --config, desk.toml]
    depends_on:
      desk-file: {condition: service_completed_successfully}
    healthcheck: {disable: true}
    # The two dashboards. Their tokens are in a/web-token and b/web-token.
    ports: ["127.0.0.1:8750:8750", "127.0.0.1:8751:8751"]

  a:
    <<: *daemon
    environment:
      <<: *environment
      MMBOT_DESK__STATE_DIR: a
      MMBOT_WEB__PORT: "8750"

  b:
    <<: *daemon
    environment:
      <<: *environment
      MMBOT_DESK__STATE_DIR: b
      MMBOT_WEB__PORT: "8751"

volumes:
  desk:
  journal:
