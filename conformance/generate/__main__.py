"""Usage, from conformance/: python -m generate [FOLDER]. It replaces FOLDER/valid and FOLDER/invalid."""

import shutil
import sys
from pathlib import Path

from . import edited, imported, taffmat, taffmat_damage, xmx_damage, xmx_faults, xmx_styles, xmx_valid, xsu

root = Path(sys.argv[1]) if len(sys.argv) > 1 else Path(__file__).parent.parent
for verdict in ("valid", "invalid"):
    shutil.rmtree(root / verdict, ignore_errors=True)
for module in (xmx_valid, xmx_faults, xmx_damage, xmx_styles, xsu, taffmat, taffmat_damage, edited, imported):
    for case in module.cases():
        case.write(root)
