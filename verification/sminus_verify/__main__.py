import sys

from sminus_verify.cli import main

sys.exit(main())
