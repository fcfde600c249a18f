"""The least possible age on a link of independent slots, and the policy that reaches it."""
