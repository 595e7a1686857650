/* Who we are to the rest of the fleet. */
#ifndef CLI_FLEET_IDENTITY_H
#define CLI_FLEET_IDENTITY_H

/* $KETAMA_HOST, or else the hostname. The caller frees it. */
char *cli_host_name(void);

/* USER@HOST. The caller frees it. */
char *cli_user_at_host(void);

#endif
