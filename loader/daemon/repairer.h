/* Does what `reload` does, whenever the kernel announces a change that may call for it. */
#pragma once

/* Needs the worker. */
int repairer_start(void);
