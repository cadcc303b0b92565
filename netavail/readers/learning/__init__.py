"""What is learned from a log once it is read: bursts of flaps, shared causes, pools and drift."""
