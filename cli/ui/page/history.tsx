/** A chart of a job's batches over time. It is drawn on a canvas, which stays fast with 10,000 batches. */
import type { JSX } from 'preact';
import { useEffect, useRef, useState } from 'preact/hooks';
import uPlot from 'uplot';
import { counted } from '../../../shared/core/names';
import { formatDuration, formatNumber, formatTime } from '../../../shared/report/wording';
import type { History } from '../api';
import { goTo } from './address';
import { Alert, batchName, Choices } from './parts';
import { api, useFetched } from './requests';

const HEIGHT = 190;
const SNAP_PIXELS = 6;
const compact = new Intl.NumberFormat('en', { notation: 'compact', maximumSignificantDigits: 3 });

const MEASURES = {
  rows: {
    name: 'Rows',
    tick: (value: number) => compact.format(value),
    say: (value: number) => counted(value, 'row'),
  },
  rejects: {
    name: 'Set aside',
    tick: (value: number) => compact.format(value),
    say: (value: number) => `${formatNumber(value)} set aside`,
  },
  milliseconds: { name: 'Time', tick: formatDuration, say: formatDuration },
};

type Measure = keyof typeof MEASURES;

export function HistoryCard({ job, revision }: { job: string; revision: number }): JSX.Element {
  const { data, problem } = useFetched<History>(api('history', { job }), { version: revision });
  const [measure, setMeasure] = useState<Measure>('rows');
  const [pointed, setPointed] = useState<number>();
  const box = useRef<HTMLDivElement>(null);
  const scheme = useColourScheme();

  useEffect(() => {
    const element = box.current;
    if (!data || !element) return undefined;
    const plot = new uPlot(
      optionsFor(element, measure, setPointed),
      seriesOf(data, measure),
      element,
    );
    plot.over.addEventListener('click', () => {
      const batch = data.batches[pointedAt(plot) ?? -1];
      if (batch !== undefined) goTo({ job, batch });
    });
    const observer = new ResizeObserver(() => {
      plot.setSize({ width: element.clientWidth, height: HEIGHT });
    });
    observer.observe(element);
    return () => {
      observer.disconnect();
      plot.destroy();
    };
  }, [job, data, measure, scheme]);

  const unusual = Object.keys(data?.unusual ?? {}).length;
  const label = `${MEASURES[measure].name} of ${counted(data?.batches.length ?? 0, 'batch', 'batches')} over time, with ${formatNumber(unusual)} unusual. The list below has the same figures.`;
  return (
    <section>
      <div class="row heading">
        <h2>
          Over time <span>UTC</span>
        </h2>
        <Choices
          label="Measure"
          options={Object.entries(MEASURES).map(([key, { name }]) => [key as Measure, name])}
          value={measure}
          onChoose={setMeasure}
        />
      </div>
      <Alert problem={problem} />
      <div class="plot" ref={box} role="img" aria-label={label} />
      <p class="legend soft note">
        {(data && pointed !== undefined && captionOf(data, measure, pointed)) || (
          <>
            <span class="succeeded">Succeeded</span>
            <span class="unusual">Unusual or held</span>
            <span class="failed">Failed</span>
          </>
        )}
      </p>
    </section>
  );
}

function captionOf(history: History, measure: Measure, at: number): string | undefined {
  const [batch, time, value] = [history.batches[at], history.times[at], history[measure][at]];
  if (batch === undefined || time === undefined) return undefined;
  const what = typeof value === 'number' ? `${MEASURES[measure].say(value)}.` : 'failed.';
  return `${batchName(batch)}, ${formatTime(new Date(time).toISOString())}: ${history.unusual[at] ?? what}`;
}

/**
 * The chart's data: the times, the line's values, the unusual batches, and the failures. A held or failed batch has no
 * figures, so it is drawn at zero.
 */
function seriesOf(history: History, measure: Measure): uPlot.AlignedData {
  const values = history[measure];
  return [
    history.times.map((time) => time / 1000),
    values,
    values.map((value, at) => (at in history.unusual ? (value ?? 0) : null)),
    values.map((value, at) => (value === null && !(at in history.unusual) ? 0 : null)),
  ];
}

function optionsFor(
  element: HTMLElement,
  measure: Measure,
  onPoint: (at?: number) => void,
): uPlot.Options {
  const style = getComputedStyle(element);
  const colour = (name: string): string => style.getPropertyValue(`--${name}`).trim();
  const axis = {
    stroke: colour('soft'),
    font: `12px ${style.fontFamily}`,
    gap: 9,
    ticks: { show: false },
  };
  const marks = (name: string, size: number): uPlot.Series => ({
    paths: () => null,
    points: { show: true, size, width: 2, fill: colour(name), stroke: colour('card') },
  });
  const steps = Array.from({ length: 12 }, (_, power) =>
    [1, 2, 5].map((step) => step * 10 ** power),
  );
  return {
    width: element.clientWidth,
    height: HEIGHT,
    padding: [12, 16, 0, 0],
    legend: { show: false },
    tzDate: (seconds) => uPlot.tzDate(new Date(seconds * 1000), 'Etc/UTC'),
    cursor: { y: false, drag: { x: false }, points: { show: false } },
    scales: { y: { range: (_plot, _least, most) => [0, Math.max(most * 1.1, 1)] } },
    axes: [
      { ...axis, grid: { show: false }, size: 28, space: 80, values: TIME_LABELS },
      {
        ...axis,
        grid: { stroke: colour('rule'), width: 1 },
        size: measure === 'milliseconds' ? 76 : 48,
        incrs: steps.flat(),
        values: (_plot, ticks) => ticks.map(MEASURES[measure].tick),
      },
    ],
    series: [
      {},
      {
        stroke: colour('bar'),
        fill: `${colour('bar')}1f`,
        width: 2,
        spanGaps: true,
        points: { size: 5, fill: colour('bar') },
      },
      marks('unusual-mark', 14),
      marks('failed-mark', 13),
    ],
    hooks: {
      setCursor: [
        (plot) => {
          onPoint(pointedAt(plot));
        },
      ],
    },
  };
}

/** Finds the batch under the cursor. It snaps to a nearby unusual or failed batch, which is hard to hit among thousands. */
function pointedAt(plot: uPlot): number | undefined {
  const { idx, left = 0 } = plot.cursor;
  if (typeof idx !== 'number') return undefined;
  const [times, , unusual, failed] = plot.data;
  let [best, least] = [idx, SNAP_PIXELS];
  for (const [at, time] of times.entries()) {
    if ((unusual?.[at] ?? failed?.[at] ?? null) === null) continue;
    const distance = Math.abs(plot.valToPos(time, 'x') - left);
    if (distance < least) [best, least] = [at, distance];
  }
  return best;
}

/** The label formats of the time axis, chosen by the number of seconds between two ticks. */
const TIME_LABELS = [
  [365 * 86_400, '{YYYY}'],
  [28 * 86_400, '{MMM} {YYYY}'],
  [86_400, '{D} {MMM}'],
  [3600, '{D} {MMM} {HH}:{mm}'],
  [60, '{HH}:{mm}'],
  [1, '{HH}:{mm}:{ss}'],
  [0.001, '{mm}:{ss}.{fff}'],
];

/** Counts the switches between light and dark mode. A canvas keeps its old colours, so it must be redrawn after each. */
function useColourScheme(): number {
  const [changes, setChanges] = useState(0);
  useEffect(() => {
    const dark = matchMedia('(prefers-color-scheme: dark)');
    dark.onchange = () => {
      setChanges((count) => count + 1);
    };
    return () => {
      dark.onchange = null;
    };
  }, []);
  return changes;
}
