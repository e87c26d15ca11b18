"""Infraslow activity after cardiac arrest, and its coupling to the EEG and to bursts."""
