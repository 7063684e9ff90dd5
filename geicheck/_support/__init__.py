"""Tools that know no economics: arrays, errors, the wording of messages, progress and parallel work."""
