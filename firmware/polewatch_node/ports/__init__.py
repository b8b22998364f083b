"""A port is all that the node knows of its board. A bench subclasses one to bring its chips and clock.

Besides the buses and ticks that `drivers` lists, a port offers:

    unix_time(), clock_is_set()       whole seconds since 1970, and whether they can be trusted
    background(tick, period_ms)       calls tick from a thread or timer, and gives what stops that;
                                      or gives None, and the run loop calls tick itself
    feed_watchdog(), log(text)
    open_folder(path)                 a storage.folder.Folder that no other node holds
    tend_network(network)             keeps Wi-Fi up and the clock set, where no system does
    connect(network, client_id, will, topics)     a link; will is (topic, payload) or None

and its sizes: JOURNAL_BYTES, WAVEFORM_DISK_BYTES, WAVEFORM_MEMORY_BYTES, BUFFERED_SAMPLES, and
WINDOW, the summaries that may await their receipts at once.

A link is one MQTT connection at QoS 1. No call waits, and any failure raises and ends it:

    poll(now_ms, deliver)             calls deliver(last level of the topic, payload) for each message
    ready                             whether it has subscribed
    heard, unacknowledged             counts of packets from the broker, and of those it has yet to answer
    has_room(), publish(topic, payload, retain), close()
"""

KEEPALIVE_S = 90  # longer than the minute between summaries, which then serve as pings
MAX_INCOMING_BYTES = 4096
