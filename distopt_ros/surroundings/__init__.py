"""What a robot believes to be around it: one model, of what stands still, what moves, and its teammates."""
