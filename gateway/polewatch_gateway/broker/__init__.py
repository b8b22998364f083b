"""The connection to the MQTT broker, and the broker that stands in where there is none."""
