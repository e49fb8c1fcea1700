// npx bucketline run examples/sessions/job.ts examples/sessions/data --out output/sessions
import { count, defineJob, lag, max, min, sql, type Table, text, timestamp, z } from 'bucketline';

type Events = Table<{ visitor: 'text'; seen: 'timestamp'; page: 'text' }>;

/** Numbers each visitor's sessions from 1. A pause of so many minutes starts the next. */
function inSessions(events: Events, minutes: number) {
  return events
    .derive((r) => ({ previous: lag(r.seen).over({ by: [r.visitor], order: [r.seen] }) }))
    .derive((r) => ({
      session: count()
        .where(r.seen.since(r.previous, 'minute').gte(minutes).orElse(true))
        .over({ by: [r.visitor], order: [r.seen] }),
    }));
}

export const sessions = defineJob({
  name: 'sessions',
  description: "Visitors' sessions, and the commonest paths through the site",
  params: { pause: z.number().int().min(1).default(30).describe('Minutes that end a session.') },
  inputs: {
    events: {
      columns: { visitor: text({ key: true }), seen: timestamp({ key: true }), page: text() },
    },
  },
  outputs: {
    sessions: {
      query: ({ events }, { pause }) =>
        inSessions(events, pause).aggregate(['visitor', 'session'], (r) => ({
          started: min(r.seen),
          seconds: max(r.seen).since(min(r.seen), 'second'),
          pages: count(),
        })),
    },
    // No method joins texts in the order of another column.
    paths: {
      query: ({ events }, { pause }) => sql`
        with visits as (
          select string_agg(page, ' > ' order by seen, page) as path
          from ${inSessions(events, pause)}
          group by visitor, session
        )
        select path, count(*) as sessions from visits group by path order by sessions desc limit 10`,
    },
  },
});
