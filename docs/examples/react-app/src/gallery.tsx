import { memo, useState } from 'react';
import { Photo } from './photo.tsx';
import { photos } from './photos.ts';
import { useLatest } from './use-latest.ts';

const IDS = Array.from({ length: 2000 }, (_, index) => index + 1);
const counts$ = photos.state$;

const Grid = memo(({ onPick }: { onPick: (id: number) => void }) => (
  <div className="grid">
    {IDS.map((id) => (
      <button key={id} aria-label={`Open photo ${id}`} onClick={() => onPick(id)}>
        <Photo id={id} />
      </button>
    ))}
  </div>
));

function Counts() {
  const { running, waiting } = useLatest<{ running: number; waiting: number }>(counts$, photos);
  return (
    <p className="faint" role="status">
      {running} loading, {waiting} waiting
    </p>
  );
}

export function Gallery() {
  const [picked, setPicked] = useState(1);
  return (
    <main className="gallery">
      <Grid onPick={setPicked} />
      <aside className="card">
        {/* A second cell for the same photo. The two share one load. */}
        <Photo key={picked} id={picked} />
        <h2>Photo {picked} of 2,000</h2>
        <Counts />
      </aside>
    </main>
  );
}
