# The leader's driver to consoles: its answer to a Stick.

string<=64 source  # that of the Stick
string refusal     # why the leader does not obey; empty if it does
