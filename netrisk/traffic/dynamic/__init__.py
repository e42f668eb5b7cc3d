"""Dynamic traffic: the continuous Petri net, whose cells queue and spill back."""
