"""The paper's distributed part: the laws, the agreement, and what robots tell each other."""
