"""The System Usability Scale: scores, intervals for their mean (Clark et al. 2021), and labels."""
