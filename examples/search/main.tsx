import { StrictMode } from 'react';
import { createRoot } from 'react-dom/client';
import { SearchPage } from './search-page.js';

createRoot(document.querySelector('main')!).render(
  <StrictMode>
    <SearchPage />
  </StrictMode>,
);
