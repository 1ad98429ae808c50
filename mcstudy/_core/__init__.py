"""What every layer above the numerics shares: components, blocks of samples and failure codes."""
