"""The measuring chain: causal block processors between primary waveforms and a relay."""
