"""Answers for people to read: the terminal summary, figures and the HTML report."""
