"""The calculators of Rafajłowicz and Steland (2008): run lengths and designs for a known centre."""
