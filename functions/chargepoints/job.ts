import { decimal, type RowOf, text } from '../../shared/job/columns';
import { defineJob } from '../../shared/job/job';
import { average, max, type Table } from '../../shared/transforms';

const columns = { CPID: text({ key: true }), PluginDuration: decimal({ min: 0 }) };

/** The longest and the average plug-in of each charge point, in hours. */
export function summariseDurations(
  events: Table<RowOf<typeof columns>>,
): Table<{ chargepoint_id: 'text'; max_duration: 'decimal'; avg_duration: 'decimal' }> {
  return events
    .aggregate(['CPID'], ({ PluginDuration }) => ({
      max_duration: max(PluginDuration),
      avg_duration: average(PluginDuration),
    }))
    .rename({ CPID: 'chargepoint_id' })
    .round(['max_duration', 'avg_duration'], 2);
}

export const chargepoints = defineJob({
  name: 'chargepoints',
  description: 'How long vehicles stay plugged in at each charge point',
  inputs: {
    events: {
      columns,
      layout: [
        'ChargingEvent',
        'CPID',
        'StartDate',
        'StartTime',
        'EndDate',
        'EndTime',
        'Energy',
        'PluginDuration',
      ],
    },
  },
  outputs: {
    durations: { format: 'parquet', query: ({ events }) => summariseDurations(events) },
  },
  chart: {
    title: 'Longest average plug-in, in hours',
    output: 'durations',
    label: 'chargepoint_id',
    value: 'avg_duration',
  },
});
