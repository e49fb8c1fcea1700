/** Events from EventBridge, with the fields that its documentation gives them. */

const ENVELOPE = {
  version: '0',
  id: '6a7e8feb-b491-4cf7-a9f1-bf3703467718',
  account: '000000000000',
  time: '2026-12-01T12:00:00Z',
  region: 'us-east-1',
};

/** The ends of a run for which Glue sends an event. */
export const ANNOUNCED_STATES = ['SUCCEEDED', 'FAILED', 'TIMEOUT', 'STOPPED'];

export function glueEvent(jobName: string, jobRunId: string, state: string, message = '') {
  const severity = state === 'FAILED' ? 'ERROR' : state === 'TIMEOUT' ? 'WARN' : 'INFO';
  return {
    ...ENVELOPE,
    'detail-type': 'Glue Job State Change',
    source: 'aws.glue',
    resources: [],
    detail: { jobName, severity, state, jobRunId, message },
  };
}

export function scheduledEvent() {
  return {
    ...ENVELOPE,
    'detail-type': 'Scheduled Event',
    source: 'aws.events',
    resources: ['arn:aws:events:us-east-1:000000000000:rule/Sweep'],
    detail: {},
  };
}
