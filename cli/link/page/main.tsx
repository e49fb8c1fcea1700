import { render } from 'preact';
import type { PageConfig } from '../config';
import { Page } from './page';
import './page.css';

// A file that is dropped beside its target would replace the page.
for (const type of ['dragover', 'drop']) {
  addEventListener(type, (event) => {
    event.preventDefault();
  });
}

const root = document.getElementById('page') as HTMLElement;
render(<Page config={JSON.parse(root.dataset.config ?? '') as PageConfig} />, root);
