"""In vivo spectroscopy files. Only physical parameters are taken from a header, so nothing on the patient is."""

from nmrlab.io.format import Format
from nmrlab.io.mrs import ge, jmrui, lcmodel, nifti, philips, siemens
from nmrlab.io.mrs.dicom import reader as dicom
from nmrlab.io.mrs.dicom.series import recognises as is_dicom
from nmrlab.model.rows import with_reference

JMRUI = Format("jMRUI text", jmrui.recognises, jmrui.read, add_reference=with_reference)
LCMODEL = Format(
    "LCModel RAW", lcmodel.recognises, lcmodel.read, lcmodel.SUFFIXES, lcmodel.write, with_reference
)
FORMATS = (
    Format("NIfTI-MRS", nifti.recognises, nifti.read, nifti.SUFFIXES, nifti.write, with_reference),
    Format("GE P-file", ge.recognises, ge.read, add_reference=with_reference),
    Format("Philips SDAT/SPAR", philips.recognises, philips.read, add_reference=with_reference),
    Format("Siemens RDA", siemens.recognises, siemens.read, add_reference=with_reference),
    Format("DICOM", is_dicom, dicom.read, add_reference=with_reference),
    JMRUI,
    LCMODEL,
)
