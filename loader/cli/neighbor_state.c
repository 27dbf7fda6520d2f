#include "cli/neighbor_state.h"

#include "bgp/wire/message.h"

void neighbor_print_state(struct printer *printer, struct bgp_statuses *statuses,
			  const struct neighbor *neighbor)
{
	const struct bgp_status *status = bgp_status_of(statuses, neighbor);

	print_flag(printer, "md5", neighbor->password[0]);
	print_string(printer, "state", bgp_state_name(status->state));
	print_list_begin(printer, "negotiated");
	for (enum bgp_family family = 0; family < BGP_FAMILY_COUNT; family++)
		if (status->families & BGP_FAMILY_BIT(family))
			print_string(printer, NULL, bgp_family_name(family));
	print_list_end(printer);
	if (printer_is_json(printer) || status->state <= BGP_ESTABLISHED) {
		print_number(printer, "uptime", status->uptime);
		print_number(printer, "routes", status->routes);
		print_number(printer, "stale", status->stale);
		print_number(printer, "advertised", status->advertised);
		print_number(printer, "malformed", status->malformed);
	}
	print_string(printer, "last-error", status->last_error[0] ? status->last_error : NULL);
}
