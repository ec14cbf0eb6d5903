"""BIDS data sets of EEG. Only opening one imports MNE and MNE-BIDS."""
