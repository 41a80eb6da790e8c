const { PORT = '3000', DEADLINE = '2000', REPORTS_URL } = process.env;

export const port = Number(PORT);
/** How long a request may take, its wait included, in milliseconds. */
export const deadline = Number(DEADLINE);

/** The slow work. Like a query that has been sent, it cannot be called off. */
export async function buildReport(tenant: string): Promise<string> {
  if (REPORTS_URL) return (await fetch(`${REPORTS_URL}/${encodeURIComponent(tenant)}`)).text();
  await new Promise((resolve) => setTimeout(resolve, 300));
  return 'A report.';
}

/** A real server takes the tenant from its authentication. A client that may name any tenant gets a turn for each. */
export const tenantOf = (request: { headers: Record<string, unknown> }): string =>
  String(request.headers['x-tenant'] ?? 'anonymous');
