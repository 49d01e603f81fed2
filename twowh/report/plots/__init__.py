"""Drawing. Only these modules import Matplotlib."""
