"""Circuits of choices: how they are built, evaluated and differentiated."""
