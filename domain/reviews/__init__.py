"""Periodic reviews, each decided at a close and recorded with every candidate's figures."""
