"""The downhole tool: sequencer, kernels, coil protection, record log and link server."""
