#include "groups.h"

const cli_group cli_study_group = {"Study a placement", NULL, 0};
