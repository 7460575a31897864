"""Turn rows into codes and counts, and choose among binnings."""
