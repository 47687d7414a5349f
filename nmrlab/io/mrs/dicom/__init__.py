"""DICOM: the MR Spectroscopy object, and Siemens' private one."""
