"""The paper's charts and calculators, and the rival charts. No scan imports these."""
