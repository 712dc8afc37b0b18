"""The link to an MQTT broker: prices and commands in; status, alerts and verdicts out."""
