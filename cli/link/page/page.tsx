import type { VNode } from 'preact';
import { useState } from 'preact/hooks';
import type { PageConfig } from '../config';
import { InputCard } from './input-card';
import { useDelivery } from './use-delivery';
import { overall, verdictOf } from './verdict';
import { CONTACT, formatMoment, formatSize } from './words';

export function Page({ config }: { config: PageConfig }): VNode {
  const { job, batch, description, maxBytes, maxWorkbookBytes, expiresAt, limitedBy, inputs } =
    config;
  const [hasEnded, setEnded] = useState(false);
  const onEnd = (): void => {
    setEnded(true);
  };
  // Calling hooks in a loop is safe here: the inputs never change, so the order of the hooks never changes.
  const deliveries = inputs.map((input) => {
    const [delivery, onFiles] = useDelivery(input, { limits: config, hasEnded, onEnd });
    return { input, delivery, onFiles };
  });
  const cards = deliveries.map((each) => ({
    ...each,
    verdict: verdictOf(each.delivery, hasEnded),
  }));
  const { tone, label } = hasEnded ? { tone: 'failed', label: 'Link expired' } : overall(cards);

  return (
    <>
      <header>
        <div class="title">
          <h1>
            {job} <span>/ {batch}</span>
          </h1>
          <p class={`state ${tone}`}>{label}</p>
        </div>
        <p class="soft">{description}</p>
        <dl>
          {maxWorkbookBytes < maxBytes && (
            <div>
              <dt>Largest workbook</dt>
              <dd>{formatSize(maxWorkbookBytes)}</dd>
            </div>
          )}
          <div>
            <dt>{maxWorkbookBytes < maxBytes ? 'Largest other file' : 'Largest file'}</dt>
            <dd>{formatSize(maxBytes)}</dd>
          </div>
          {!hasEnded && (
            <div class="wide">
              <dt>
                {limitedBy === 'unknown'
                  ? 'This link may expire much sooner than'
                  : 'This link works until'}
              </dt>
              <dd>{formatMoment(expiresAt)}</dd>
            </div>
          )}
        </dl>
      </header>
      <main>
        {hasEnded && (
          <section class="notice failed" role="alert">
            <h2>This link has expired</h2>
            <p>
              Any file that had arrived has been kept. To send another, ask {CONTACT} for a new
              link.
            </p>
          </section>
        )}
        {cards
          .filter(({ verdict }) => verdict !== undefined || !hasEnded)
          .map((card) => (
            <InputCard key={card.input.name} {...card} hasEnded={hasEnded} />
          ))}
      </main>
      <footer hidden={hasEnded}>
        Anyone who has this link can replace these files and see what is wrong with them, so keep it
        to yourself.
      </footer>
    </>
  );
}
