"""The nightly job: plan, advance, save, notify."""
