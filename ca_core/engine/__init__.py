"""The two engines that advance a road: the fused kernel and its plain-Python reference."""
