"""The default seizure detector, and the measurements that describe each seizure."""
