/* Who we are to the rest of the fleet. */
#ifndef CLI_FLEET_IDENTITY_H
#define CLI_FLEET_IDENTITY_H

/* USER@HOST. The caller frees it. */
char *cli_user_at_host(void);

#endif
