import { StrictMode, useState } from 'react';
import { createRoot } from 'react-dom/client';
import { Gallery } from './gallery.tsx';
import { Note } from './note.tsx';
import { isOffline$ } from './offline.ts';
import { UploadList } from './upload-list.tsx';
import { useLatest } from './use-latest.ts';

const PAGES = { Gallery, Uploads: UploadList, Note };

function App() {
  const [name, setName] = useState<keyof typeof PAGES>('Gallery');
  const isOffline = useLatest(isOffline$, false);
  const Page = PAGES[name];
  return (
    <>
      <header>
        <h1>Ridgeline</h1>
        <nav>
          {(Object.keys(PAGES) as (keyof typeof PAGES)[]).map((each) => (
            <button key={each} aria-current={each === name} onClick={() => setName(each)}>
              {each}
            </button>
          ))}
        </nav>
        {isOffline && <p className="offline">Offline. Work goes on when you are back.</p>}
      </header>
      <Page />
    </>
  );
}

createRoot(document.getElementById('root')!).render(
  <StrictMode>
    <App />
  </StrictMode>,
);
