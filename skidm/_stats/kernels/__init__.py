"""The compiled parts of the intervals. docs/proofs.md proves what they rely on."""
