# A practice desk: the simulated exchange, Mosquitto and mmbot.
#   docker compose -f deploy/compose.yaml up --build
#   docker compose -f deploy/compose.yaml exec mmbot cat practice/web-token
# The dashboard is then at http://127.0.0.1:8750/, and the broker at 127.0.0.1:1883.
# This file has not been run under Docker.
name: mmbot

x-mmbot: &mmbot
  build: ..
  volumes: ["desk:/data"]
  read_only: true
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]

services:
  desk-file:
    <<: *mmbot
    entrypoint: [sh, -c, "test -e desk.toml || mmbot init --practice"]
    healthcheck: {disable: true}

  mosquitto:
    image: eclipse-mosquitto:2
    volumes: ["./mosquitto.conf:/mosquitto/config/mosquitto.conf:ro"]
    ports: ["127.0.0.1:1883:1883"]

  sim:
    <<: *mmbot
    command: [sim, --config, desk.toml]
    depends_on:
      desk-file: {condition: service_completed_successfully}
    healthcheck: {disable: true}
    ports: ["127.0.0.1:8750:8750"]  # the dashboard's, since mmbot shares this network

  mmbot:
    <<: *mmbot
    network_mode: service:sim  # the simulator listens on loopback only
    depends_on: [sim, mosquitto]
    environment:
      MMBOT_MQTT__HOST: mosquitto
      MMBOT_WEB__HOST: 0.0.0.0
    restart: on-failure
    stop_grace_period: 2m

volumes:
  desk:
