include %D%/ketama/Makefile.inc
include %D%/bench/Makefile.inc
