/** The files that a sender of orders sends, and what the page of a link then shows. */
import type { Page } from 'playwright-core';

export const HEADER = ['id', 'placed', 'amount', 'cancelled', 'updated'];
export const MARKUP = '<img src=x onerror=alert(1)>';

export function order(id: number, amount: unknown = 10) {
  return [id, '2026-12-01', amount, 'no', '2026-12-02 09:00'];
}

/** Their ids start at 1,001, clear of those that tests give one by one. */
export const orders = (count: number) => Array.from({ length: count }, (_, at) => order(at + 1001));

export const csv = (...rows: unknown[][]) => Buffer.from(rows.map((row) => `${row}\n`).join(''));

export const verdict = (page: Page, name: string) =>
  page.getByRole('heading', { name, exact: true }).waitFor();

export async function rejectedRows(page: Page) {
  const rows = await page.locator('.rejects tbody tr').all();
  return Promise.all(rows.map((row) => row.locator('td').allTextContents()));
}
